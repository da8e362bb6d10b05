"""The files that we define: radio maps, plans and profiles."""
