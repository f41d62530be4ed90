<CityModel><Envelope srsDimension="2"/>
<Road><LineString><posList>0 0 8 8 0 8 8 0 0 0 4 0 4 8 2 2 6 6 0 4 8 4</posList></LineString></Road>
<Building><posList>1 3 2 3 2 4 1 5</posList></Building><Building><posList>5 1 6 1 7 1</posList></Building>
<Building><pos>3 7</pos></Building><Building><pos>3 6.5</pos></Building><Building><pos>2e1 1e-3</pos></Building>
</CityModel>
