"""The one reader of users' files: bytes become a grid, and a grid becomes rows. It knows no store."""
