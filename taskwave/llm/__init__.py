"""Language models and embeddings. Their libraries are extras, and are imported only when used."""
