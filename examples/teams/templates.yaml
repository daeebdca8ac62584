- name: web
  description: A web server that starts warm for two teams.
  image: busybox:1.37
  cmd: httpd
  args: [-f, -p, "8080"]
  pool:
    # Each of these must be in the chart's poolNamespaces.
    namespaces:
      team-blue: 3
      team-red: 1
