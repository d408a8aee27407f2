"""What is learnt from calls: differences, cuts, quadratics and distributions."""
