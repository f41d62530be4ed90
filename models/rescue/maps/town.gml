<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented town of four by four blocks, in metres. Each block has a building on each of its four sides. -->
<CityModel xmlns="http://www.opengis.net/citygml/2.0" xmlns:gml="http://www.opengis.net/gml"
    xmlns:bldg="http://www.opengis.net/citygml/building/2.0" xmlns:tran="http://www.opengis.net/citygml/transportation/2.0">
  <cityObjectMember><tran:Road gml:id="church"><gml:name>Church Street</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">0 0  60 0  120 0  180 0  240 0</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="market"><gml:name>Market Street</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">0 60  60 60  120 60  180 60  240 60</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="mill"><gml:name>Mill Street</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">0 120  60 120  120 120  180 120  240 120</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="orchard"><gml:name>Orchard Street</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">0 180  60 180  120 180  180 180  240 180</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="quay"><gml:name>Quay Street</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">0 240  60 240  120 240  180 240  240 240</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="ash"><gml:name>Ash Lane</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">0 0  0 60  0 120  0 180  0 240</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="birch"><gml:name>Birch Lane</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">60 0  60 60  60 120  60 180  60 240</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="cedar"><gml:name>Cedar Lane</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">120 0  120 60  120 120  120 180  120 240</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="elm"><gml:name>Elm Lane</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">180 0  180 60  180 120  180 180  180 240</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="fir"><gml:name>Fir Lane</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">240 0  240 60  240 120  240 180  240 240</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="a1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">25 7  35 7  35 17  25 17  25 7</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="a2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">43 25  53 25  53 35  43 35  43 25</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="a3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">25 43  35 43  35 53  25 53  25 43</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="a4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">7 25  17 25  17 35  7 35  7 25</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="b1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">85 7  95 7  95 17  85 17  85 7</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="b2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">103 25  113 25  113 35  103 35  103 25</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="b3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">85 43  95 43  95 53  85 53  85 43</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="b4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">67 25  77 25  77 35  67 35  67 25</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="c1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">145 7  155 7  155 17  145 17  145 7</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="c2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">163 25  173 25  173 35  163 35  163 25</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="c3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">145 43  155 43  155 53  145 53  145 43</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="c4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">127 25  137 25  137 35  127 35  127 25</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="d1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">205 7  215 7  215 17  205 17  205 7</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="d2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">223 25  233 25  233 35  223 35  223 25</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="d3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">205 43  215 43  215 53  205 53  205 43</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="d4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">187 25  197 25  197 35  187 35  187 25</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="e1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">25 67  35 67  35 77  25 77  25 67</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="e2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">43 85  53 85  53 95  43 95  43 85</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="e3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">25 103  35 103  35 113  25 113  25 103</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="e4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">7 85  17 85  17 95  7 95  7 85</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="f1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">85 67  95 67  95 77  85 77  85 67</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="f2"><bldg:function>hospital</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">103 85  113 85  113 95  103 95  103 85</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="f3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">85 103  95 103  95 113  85 113  85 103</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="f4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">67 85  77 85  77 95  67 95  67 85</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="g1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">145 67  155 67  155 77  145 77  145 67</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="g2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">163 85  173 85  173 95  163 95  163 85</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="g3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">145 103  155 103  155 113  145 113  145 103</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="g4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">127 85  137 85  137 95  127 95  127 85</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="h1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">205 67  215 67  215 77  205 77  205 67</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="h2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">223 85  233 85  233 95  223 95  223 85</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="h3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">205 103  215 103  215 113  205 113  205 103</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="h4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">187 85  197 85  197 95  187 95  187 85</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="i1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">25 127  35 127  35 137  25 137  25 127</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="i2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">43 145  53 145  53 155  43 155  43 145</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="i3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">25 163  35 163  35 173  25 173  25 163</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="i4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">7 145  17 145  17 155  7 155  7 145</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="j1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">85 127  95 127  95 137  85 137  85 127</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="j2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">103 145  113 145  113 155  103 155  103 145</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="j3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">85 163  95 163  95 173  85 173  85 163</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="j4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">67 145  77 145  77 155  67 155  67 145</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="k1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">145 127  155 127  155 137  145 137  145 127</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="k2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">163 145  173 145  173 155  163 155  163 145</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="k3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">145 163  155 163  155 173  145 173  145 163</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="k4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">127 145  137 145  137 155  127 155  127 145</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="l1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">205 127  215 127  215 137  205 137  205 127</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="l2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">223 145  233 145  233 155  223 155  223 145</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="l3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">205 163  215 163  215 173  205 173  205 163</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="l4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">187 145  197 145  197 155  187 155  187 145</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="m1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">25 187  35 187  35 197  25 197  25 187</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="m2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">43 205  53 205  53 215  43 215  43 205</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="m3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">25 223  35 223  35 233  25 233  25 223</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="m4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">7 205  17 205  17 215  7 215  7 205</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="n1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">85 187  95 187  95 197  85 197  85 187</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="n2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">103 205  113 205  113 215  103 215  103 205</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="n3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">85 223  95 223  95 233  85 233  85 223</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="n4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">67 205  77 205  77 215  67 215  67 205</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="o1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">145 187  155 187  155 197  145 197  145 187</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="o2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">163 205  173 205  173 215  163 215  163 205</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="o3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">145 223  155 223  155 233  145 233  145 223</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="o4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">127 205  137 205  137 215  127 215  127 205</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="p1"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">205 187  215 187  215 197  205 197  205 187</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="p2"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">223 205  233 205  233 215  223 215  223 205</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="p3"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">205 223  215 223  215 233  205 233  205 223</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="p4"><bldg:function>house</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
    <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList srsDimension="2">187 205  197 205  197 215  187 215  187 205</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
  </gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint></bldg:Building></cityObjectMember>
</CityModel>
