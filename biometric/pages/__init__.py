"""What the console and the station share in the browser: elements, charts and styles."""
