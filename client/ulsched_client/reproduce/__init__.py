"""The results of Prasad et al., measured again."""
