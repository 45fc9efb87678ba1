"""One design against many count columns."""
