"""What the pages show and no route of the API answers. In the service this runs in a child process."""
