"""FGM dependence between the count and the claims."""
