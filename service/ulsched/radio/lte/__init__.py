"""Facts from the 3GPP specifications (LTE Release 8, FDD). Internal."""
