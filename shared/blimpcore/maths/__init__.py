"""The arithmetic under the law and the allocation."""
