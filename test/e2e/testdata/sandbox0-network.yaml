spec:
  mainContainer: {image: "busybox:1.37"}
  network:
    mode: block-all
    egress:
      trafficRules:
        - {action: allow, domains: ["*.mirror.example", "*.packages.example"], ports: [{port: 443}]}
