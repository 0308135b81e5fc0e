"""Generated scenes, photos and pairs, for every task that shows a picture."""
