{name: alone, description: x, image: "a:1", port: [1], colour: red}
