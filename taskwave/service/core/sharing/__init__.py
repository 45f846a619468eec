"""What every call must know about a plan that is shared through git. The rest is in `service/sharing/`.

Nothing here runs git. A plan that is not shared loads only `lost_claims`, unless it is empty.
"""
