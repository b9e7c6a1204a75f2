# A real IBM processor, with the account that qiskit-ibm-runtime is set up with:
#   aae device=ibm device.name=ibm_boston max_seconds=300
_target_: aae_backends.hardware.ibm.IbmSampler
name: null
account: null  # the name of a saved account, if not the default one
usd_per_second: 1.6  # Pay-As-You-Go; IBM bills about 2 s a job, and the time of each shot
usd_per_shot: null  # if above 0, the price of a shot's time, in place of usd_per_second
timeout: 3600  # seconds for each of eight waits on a job
