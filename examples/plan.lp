\ Two mills supply three bakeries with flour, at so much a tonne.
Minimize
  cost: 4 north_ash + 6 north_bay + 9 north_cove
      + 7 south_ash + 5 south_bay + 3 south_cove
Subject To
  north: north_ash + north_bay + north_cove <= 60
  south: south_ash + south_bay + south_cove <= 50
  ash:   north_ash + south_ash >= 30
  bay:   north_bay + south_bay >= 35
  cove:  north_cove + south_cove >= 25
Bounds
  north_cove <= 10
End
