"""The elimination of an SSS form, block by block. It answers at once, and keeps no factors."""
