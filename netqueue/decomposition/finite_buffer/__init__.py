"""What the methods `windows` and `exact` share: the layout, the pieces and the figures."""
