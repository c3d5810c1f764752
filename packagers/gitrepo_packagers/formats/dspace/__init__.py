"""The packages of DSpace: AIPs, SWORD deposits and the Simple Archive Format."""
