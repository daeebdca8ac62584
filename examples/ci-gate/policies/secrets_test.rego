package sandbox.admission_test

import data.sandbox.admission

test_a_password_is_denied if {
	count(admission.deny) == 1 with input.sandbox.envVars as {"DB_PASSWORD": "x"}
}

test_another_variable_passes if {
	count(admission.deny) == 0 with input.sandbox.envVars as {"MODE": "test"}
}
