"""The fault table and the engines that it feeds."""
