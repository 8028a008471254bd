"""Facts from the 3GPP specifications (NR Release 18, FR1), and our link model. Internal."""
