"""Reading plain English requests, such as "pause the login task"."""
