"""A run in the terminal: `wording` has the phrases, `rows` puts them in order and `view` draws them."""
