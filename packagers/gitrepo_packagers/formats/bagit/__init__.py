"""BagIt bags (RFC 8493, and the drafts from 0.93 on)."""
