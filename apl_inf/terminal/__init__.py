"""The interactive front end, on prompt_toolkit. It is imported only when it is opened."""
