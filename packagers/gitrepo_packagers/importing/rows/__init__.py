"""What importing the rows of a sheet needs besides: knowing a row again, and updating its object."""
