"""What becomes of a version once it is made: review, release, withdrawal, embargoes and purging."""
