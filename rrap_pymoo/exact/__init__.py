"""The engines that prove. Start at `solver`, which lists them; each has a folder of its own."""
