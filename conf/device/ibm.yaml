# A real IBM processor, with the account that qiskit-ibm-runtime is set up with:
#   aae device=ibm device.name=ibm_boston max_shots=200000
_target_: aae_backends.hardware.ibm.IbmSampler
name: null
account: null  # the name of a saved account, if not the default one
usd_per_shot: null  # IBM bills by the second; max_usd needs your own estimate here
timeout: 3600  # seconds for each of eight waits on a job
