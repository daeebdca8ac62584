package sandbox.admission

deny contains sprintf("%s may not serve on port 22", [input.userInfo.username]) if input.sandbox.port == 22
