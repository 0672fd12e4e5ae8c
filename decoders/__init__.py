"""How recordings become examples, and examples predictions. Nothing here knows a paper or a protocol."""
