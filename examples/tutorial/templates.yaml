- name: hello
  description: A small web server that answers with one line of text.
  image: busybox:1.37
  cmd: sh
  args:
    - -c
    - |
      trap exit TERM
      echo "Hello from a sandbox" >/tmp/index.html
      httpd -f -p 8080 -h /tmp &
      wait
  port: 8080
  resources: {cpu: 20m, memory: 16Mi, cpuLimit: 50m, memoryLimit: 64Mi}
  pool:
    size: 2
