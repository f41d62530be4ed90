<CityModel><Envelope srsName="EPSG:4326" srsDimension="2"/>
<Road g:id="r"><Polygon><LinearRing><posList>0 0 9 0 9 9 0 9 0 0</posList></LinearRing>
<LinearRing><posList>1 1 8 1 8 8 1 8 1 1</posList></LinearRing></Polygon></Road>
<Road><name><![CDATA[a"]]>&amp;</name><lod0Network><LineString><posList count="4">0 0 9 9 0 9 9 0</posList></LineString></lod0Network></Road>
<Building g:id="b"><function>f</function><posList srsDimension="3">2 3 0 3 3 0 3 4 0</posList><pos>2 4</pos></Building>
</CityModel>
