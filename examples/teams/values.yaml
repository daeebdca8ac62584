teams:
  blue: {namespace: team-blue}
  red: {namespace: team-red}
