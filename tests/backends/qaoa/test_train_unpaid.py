import pytest
import qiskit_ibm_runtime as runtime
from ibm_cloud import FREE, IbmCloud
from qiskit import transpile

import qburn


def test_training_refuses_a_sampler_that_turns_out_to_pay(monkeypatch, tmp_path_factory):
    ibm = IbmCloud(monkeypatch, tmp_path_factory.mktemp("account"))

    class Hidden:
        def run(self, pubs, shots):
            device = runtime.QiskitRuntimeService(instance=FREE).backend("ibm_one")
            return runtime.SamplerV2(device).run(transpile(pubs, device), shots=shots)

    with pytest.warns(match="cannot tell"), pytest.raises(qburn.InputError, match="paid jobs"):
        qburn.qaoa.train(qburn.uqubo("path:2", 2), depth=1, train="device", sampler=Hidden())
    assert not ibm.jobs
