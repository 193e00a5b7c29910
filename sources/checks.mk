# Sources that are not yet in their folder's list.
