import bigcheck
import pytest

# Each sensor sends once, and breaks instead with probability `risk`.
SENSORS = """
int sensors = 3;
ctrl Sensor = 1; ctrl Base = 1; atomic ctrl Data = 0; atomic ctrl Broken = 0;
react send = Sensor{r}.Data | Base{r}.id -[1 - risk]-> Sensor{r}.1 | Base{r}.(Data | id);
react fail = Sensor{r}.Data -[risk]-> Sensor{r}.Broken;
react mend = Sensor{r}.Broken | Broken -[1]-> Sensor{r}.1;
big start = /r (par(sensors, Sensor{r}.Data) | Base{r}.1);
big heard = Base{r}.(Data | id);
begin pbrs init start; rules = [ {send, fail, mend} ]; preds = { heard }; end
"""

# A traveller takes the safe road in two steps, or the risky one in one.
ROADS = """
atomic fun ctrl At(place) = 0;
react stroll = At("home") -[1]-> At("inn");
react arrive = At("inn") -[1]-> At("town");
react dash = At("home") -[3]-> At("town");
react fall = At("home") -[1]-> At("ditch");
big start = At("home"); big town = At("town");
begin abrs init start; rules = [ {stroll, arrive, dash, fall} ];
  actions = [ safe[1] = {stroll, arrive}, risky[1] = {dash, fall} ]; preds = { town }; end
"""

# It has no end of states.
QUEUE = """
atomic fun ctrl Queue(n) = 0;
react come = Queue(?n) -[1]-> Queue(n + 1);
react leave = Queue(?n) -[3]-> Queue(n - 1) if n > 0;
big start = Queue(1);
begin sbrs init start; rules = [ {come, leave} ]; end
"""


@pytest.fixture
def sensors():
    return bigcheck.Model(SENSORS, risk=0.2)


@pytest.fixture
def roads():
    return bigcheck.Model(ROADS)


@pytest.fixture
def queue():
    return bigcheck.Model(QUEUE)
