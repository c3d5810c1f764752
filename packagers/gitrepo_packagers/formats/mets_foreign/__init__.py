"""METS that other systems wrote, and the parsing that the DSpace readers share."""
