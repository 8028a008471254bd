"""Facts from the 3GPP specifications (LTE Release 8, FDD), and our link model. Internal."""
