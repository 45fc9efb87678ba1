"""Steps as an HTML document or a notebook, and the pieces that the widget shares with them."""
