"""The pages on which people deposit, change, submit and review. They work without JavaScript."""
