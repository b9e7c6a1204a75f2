# A real device on Amazon Braket, with the credentials that boto3 finds:
#   aae device=aws device.arn=arn:aws:braket:eu-north-1::device/qpu/iqm/Garnet max_usd=300
_target_: aae_backends.hardware.aws.AwsSampler
arn: null
usd_per_task: 0.3  # as of May 2026; the device states its own price per shot
timeout: 3600  # seconds for each of eight waits on a task
