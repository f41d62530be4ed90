<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented village of two blocks, in metres. Each block has a building on each of its four sides. -->
<CityModel xmlns="http://www.opengis.net/citygml/2.0" xmlns:gml="http://www.opengis.net/gml"
    xmlns:bldg="http://www.opengis.net/citygml/building/2.0" xmlns:tran="http://www.opengis.net/citygml/transportation/2.0">
  <cityObjectMember><tran:Road gml:id="church"><gml:name>Church Street</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">0 0  60 0  120 0</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="market"><gml:name>Market Street</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">0 60  60 60  120 60</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="ash"><gml:name>Ash Lane</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">0 0  0 60</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="birch"><gml:name>Birch Lane</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">60 0  60 60</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><tran:Road gml:id="cedar"><gml:name>Cedar Lane</gml:name><tran:lod0Network><gml:CompositeCurve><gml:curveMember>
    <gml:LineString><gml:posList srsDimension="2">120 0  120 60</gml:posList></gml:LineString>
  </gml:curveMember></gml:CompositeCurve></tran:lod0Network></tran:Road></cityObjectMember>
  <cityObjectMember><bldg:Building gml:id="a1"><bldg:function>hospital</bldg:function><bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>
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
</CityModel>
