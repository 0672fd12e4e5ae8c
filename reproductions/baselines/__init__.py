"""The networks that several papers compare against."""
