"""Dense inputs from pretrained models: static embeddings, and a frozen transformer's states."""
