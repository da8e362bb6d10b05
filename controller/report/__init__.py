"""An estimate or a verdict for people: as sentences, as JSON, and as one HTML file."""
