"""What the labels along time say: order, gaps and the seasonal period."""
