RELEASES = ["d2e1502", "e28644e"]  # commits
