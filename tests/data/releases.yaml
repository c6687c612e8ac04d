# The released commits, whose own tests of public names `make release` runs against today's code.
# Under each stand the files and tests that are left out, with the reason why they show no break.
"5a7e6f7":
  tests/cli/test_faults.py::test_a_full_disk_keeps_what_was_finished: &size Its limit on a file's size is fitted to the checkpoints of format 1.
  tests/test_pipelines.py: &of_the_repository It tests the repository's own files.
  tests/cli/test_errors.py::test_help_lists_the_keys: &wording It reads the wording of a message.
  tests/cli/test_errors.py::test_mistake[train +training.lr=1: *wording
  tests/test_stored.py::test_weights_outside_their_system_warn: *wording
  tests/simulation/test_error_rates.py::test_8psk_has_the_textbook: &psk 8-PSK now has a closed form.
  tests/simulation/test_monte_carlo.py::test_bad_settings_are_explained[options9: *psk
  tests/cli/test_faults.py::test_a_signal_and_a_resume[training: &patches It holds the training up by replacing one of the package's insides.
"264fb1f":
  tests/cli/test_faults.py::test_a_full_disk_keeps_what_was_finished: *size
  tests/cli/test_frameworks.py::test_tab_completion[ide2net ev-: &commands There are further commands to offer.
  tests/test_machines.py: *of_the_repository
  tests/test_pipelines.py: *of_the_repository
  tests/cli/test_errors.py::test_help_lists_the_keys: *wording
  tests/cli/test_ofdm.py::test_mistakes_get_one_line[evaluate waveform=ofdm model=zf waveform.fft_size=512: *wording
  tests/cli/test_released_interface.py::test_groups_and_their_choices: *wording
  tests/simulation/test_coding.py::test_bad_codes_are_explained[code1: &accepted It expects a refusal of what now runs.
  tests/cli/test_frameworks.py::test_tab_completion[ide2net train model=ide2n-: There is a further model to offer.
  tests/cli/test_faults.py::test_a_signal_and_a_resume[training: *patches
"7d393e7":
  tests/cli/test_faults.py::test_a_full_disk_keeps_what_was_finished: *size
  tests/cli/test_frameworks.py::test_tab_completion[ide2net ev-: *commands
  tests/cli/test_faults.py::test_a_signal_and_a_resume[training: *patches
  tests/cli/test_combinations.py: Its set-up needs the package's insides.
  tests/pipelines: *of_the_repository
  tests/test_machines.py: *of_the_repository
  tests/precoders/test_custom.py::test_an_unquantised_function_cannot_be_refined: *accepted
  tests/precoders/test_custom.py::test_a_precoder_that_turns_unquantised: *accepted
  tests/test_stored.py::test_loading_into_a_precoder_refuses: *accepted
  tests/link/test_csi.py::test_training_sees_the_estimate: &theta It reads the module's undocumented flat copy of the parameters.
  tests/precoders/test_shaped.py::test_straight_through_gradients_feel_the_aclr: *theta
  tests/simulation/test_prefix.py::test_training_sees_the_interference: *theta
  tests/training/test_gradient_kernels.py::test_a_kernel_gives_the_gradient_that_torch_does: *theta
